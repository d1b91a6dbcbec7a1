"""Certificates: PDF, DCC and raw record, their issuing and their verification."""
