"""What every other package needs: errors, time, random draws, columns and files."""
