"""What things are: railway, scenario and plan as frozen, validated data, and their files."""
