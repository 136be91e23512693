"""The horizon and its cells: calendars, tariffs, names of deliveries and intervals of time."""
