"""ASJ and CNOSSOS-EU: the transmission of one path. The engine meets them only in `transmit`."""
