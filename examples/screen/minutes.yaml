# The model's file names no unit of time, so this spec says that it counts in minutes.
time: {unit: min}
