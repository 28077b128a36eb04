"""The blocks inside GNU Radio: Companion's palette, and what runs behind it."""
