"""The compiled loop, and the nodes that it joins."""
