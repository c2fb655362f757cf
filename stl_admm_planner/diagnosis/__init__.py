"""Why a mission has no plan: proofs from conditions that every plan must meet."""
