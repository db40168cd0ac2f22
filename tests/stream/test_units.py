from nonlin.stream.units import microvolts_per


def test_voltages_are_known_in_any_spelling():
    factors = {"uV": 1, "µV": 1, "μV": 1, "ÂµV": 1, "Microvolts": 1, "mV": 1e3, "volts": 1e6, "nV": 1e-3}
    factors |= {"": None, "µS": None, "degC": None}
    assert {unit: microvolts_per(unit) for unit in factors} == factors
