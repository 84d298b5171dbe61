"""The public functions, one for each job. `bench` exports them, and each command calls one."""
