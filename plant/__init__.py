"""The physics: no I/O, no wall clock, no frames. Internal; the public API is `bench`.

Signs: positive speed and torque drive the car forwards in a forward gear. A friction element or
spring between `a` and `b` has slip `speed[a] - speed[b]`, and its torque is what `a` hands to `b`.
Slave position grows as the clutch is released. Positive grade is uphill.
"""

__all__: list[str] = []
