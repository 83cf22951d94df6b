"""PLATEAU's CityGML. `city_model` streams a file, and hands each feature to `buildings`, `relief` or `areas`."""
