"""Software-defined radios, through the C interface of the system's SoapySDR."""
