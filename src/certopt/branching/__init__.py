"""Private. Choosing where to bisect a box, and bisecting it."""
