"""National Instruments converters, through the nidaqmx package."""
