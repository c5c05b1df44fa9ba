/** Reads page after page of a list, up to `most` items. */
export async function allPages<T>(
  pageSize: number,
  read: (page: { limit: number; offset: number }) => Promise<{ items: T[]; nextOffset: number | null }>,
  most = Infinity,
): Promise<T[]> {
  let items: T[] = [];
  for (let offset: number | null = 0; offset !== null && items.length < most; ) {
    const page = await read({ limit: Math.min(pageSize, most - items.length), offset });
    items = items.concat(page.items);
    offset = page.nextOffset;
  }
  return items;
}
