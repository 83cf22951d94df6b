"""GSI's data: 基盤地図情報 in `base_map`, whose elevations are in `elevations`, and elevation tiles in `tiles`."""
