//! PROFIBUS octets as frames, transactions and DP services.
