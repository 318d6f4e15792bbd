from tests.models.conftest import data, engine

__all__ = ["data", "engine"]
