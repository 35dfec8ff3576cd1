from premises import premises

__all__ = ["premises"]
