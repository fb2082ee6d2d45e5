"""The railway as trip updates have it: from predictions to positions, late trains and cancellations."""
