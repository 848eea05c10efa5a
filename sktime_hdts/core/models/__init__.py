"""What every model can do. The models themselves are in the packages below."""
