"""From the paths of single vehicles to L5 to L95."""
