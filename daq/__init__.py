"""heliodaq: data acquisition, alarms and performance testing for solar-thermal plants."""
