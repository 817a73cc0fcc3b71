"""What every report shares: its sections, its numbering and its files."""
