"""What the studies of a steady plan share: solving for it, its table, and its words and charts."""
