"""What the controller does with a plan: one module for each mode, loaded when it is needed."""
