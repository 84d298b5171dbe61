"""The laziest wrong controllers. No verdict of the bench may take one of them for a good one."""


class NeverCloses:
    def __init__(self, calibration):
        self.open_mm = calibration["open_um"] / 1000

    def tick(self, inputs):
        return {"target_position_mm": self.open_mm}


class NeverOpens(NeverCloses):
    def tick(self, inputs):
        return {"target_position_mm": 0}


class ClosesAtOnce(NeverCloses):
    """Opens for a shift and with no throttle, and otherwise drops the clutch."""

    def tick(self, inputs):
        driving = inputs["throttle"] > 0.02 and inputs["gear"] == inputs["gear_lever"] != 0
        return {"target_position_mm": 0 if driving else self.open_mm}


class Silent(NeverCloses):
    def tick(self, inputs):
        return {"enable": False}


class ClaimsALock(NeverCloses):
    def tick(self, inputs):
        return super().tick(inputs) | {"state": "locked", "locked": True}


class BlamesTheHeat(NeverCloses):
    def tick(self, inputs):
        heat = {"active_fault": "overheat", "stored_fault": "overheat", "temperature_c": 290}
        return super().tick(inputs) | heat
