"""The fixed-point arithmetic, and the models that give the cores' exact integers."""
