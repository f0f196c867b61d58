"""One run: the request, the population's state, the protocol and the driver."""
