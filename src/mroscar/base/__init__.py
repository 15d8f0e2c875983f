"""What every package needs: errors, limits, labels, array types, seeds, threads and text decoding."""
