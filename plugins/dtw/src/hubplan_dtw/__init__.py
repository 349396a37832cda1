"""Reducers that group periods by the shape of their series. tslearn loads only once one runs."""

from hubplan_dtw.reducers import DTWKMeans, KShape

__all__ = ["DTWKMeans", "KShape"]
