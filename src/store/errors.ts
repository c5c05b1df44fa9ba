/** The store did not answer, or refused for a reason that may pass. Nothing starts until it is back. */
export class StoreUnavailableError extends Error {
  override readonly name: string = "StoreUnavailableError";
}

/** This release cannot use the store, and trying again will not help. */
export class StoreRefusedError extends Error {
  override readonly name: string = "StoreRefusedError";
}
