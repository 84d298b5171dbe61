"""A user's DBC, and how its signals map to ours. A rig and firmware at the desk share it."""
