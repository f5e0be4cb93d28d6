"""What suggests where a subject is: cuts, camera motion, flow, the background plate and change."""
