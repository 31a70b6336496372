"""The world's side of a platoon that changes: who is where, and what became of each manoeuvre."""
