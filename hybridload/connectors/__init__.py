"""From addresses to local files, and from tables to addresses: databases, web servers and object stores.

What an address holds is copied to a temporary file, which the reader of users' files then reads as any other.
"""
