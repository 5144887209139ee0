"""The Panel app. It holds no mathematics."""
