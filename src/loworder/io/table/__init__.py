"""Tables of a frequency response, as instruments, simulators and spreadsheets save them."""
