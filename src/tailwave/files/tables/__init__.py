"""From a file as it was saved to typed columns, knowing nothing of insurance.

Every row and every used cell is accounted for: read, or left out for a stated reason that was checked. Where two
readings are possible and give different answers, reading stops, and names the row and the option that settles it.
"""
