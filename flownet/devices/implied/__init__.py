"""What devices share in finding the states that their flows imply. Each device's own rule is `_implied_states`."""

from flownet.devices.implied.evidence import Evidence, States

__all__ = ["Evidence", "States"]
