"""The parts of the vehicle and its actuator. Each has a record, a set-up and a step."""
