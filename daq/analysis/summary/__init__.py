"""What a plant did by hour, day or month: its energies, its time in stow, and the state of its instruments."""
