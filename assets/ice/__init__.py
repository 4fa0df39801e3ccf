"""Sea ice, and the distance travelled in it."""
