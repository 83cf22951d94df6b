"""What is built across each road: its formation and side slopes in the terrain, or its deck."""
