"""GTFS: one service day out of a feed, as stations, sections and trains, and a day back into a feed."""
