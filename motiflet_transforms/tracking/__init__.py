"""One sensor's ordering, window, known motifs, events and saved state: no Beam, no I/O."""
