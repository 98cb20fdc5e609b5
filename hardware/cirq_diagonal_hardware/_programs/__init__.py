"""What to compile, as steps on numbered wires that know nothing of a device."""
