"""The host's side of the field controller: plan, link, flashing and logs."""
