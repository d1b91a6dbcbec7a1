"""The Van de Casteele test: a gauge beside a reference through the tide."""
