"""The joint model outside flownet: as a Pyomo model that can be handed back, or as an MPS or LP file."""
