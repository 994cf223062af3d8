CREATE TABLE stock (id integer primary key, name text not null, weight real not null, active integer not null, uid text not null, state text not null, serial bigint not null, price numeric(12, 2) not null, exact text, day date not null, iso text not null, plain datetime not null, ms integer not null, secs integer, doc json not null, anything text, tags text not null, scores text, blob blob, editDate integer not null, editor text);
INSERT INTO stock VALUES (1, 'Straße 12 😀', 0.0, 1, '0000000a-0000-4000-8000-000000000000', 'new', 9007199254740993, 19.9, '12345678901234567.0123456789', '1815-12-10', '1900-02-02T03:04:05.006Z', '2020-01-07 00:30:15', -1, NULL, '{"en":"Tea \"0\"","sizes":[0,0.5]}', '"hello"', '["a","O''B"]', '[1,-2]', X'00FF', 1751327999, '0000000a-0000-4000-8000-00000000000e');
INSERT INTO stock VALUES (2, 'ÉMILE zola', 0.33333333333333332, 0, '0000000a-0000-4000-8000-000000000001', 'sold', -9223372036854775808, -0.5, NULL, '1915-12-10', '1960-02-02T03:04:05.006Z', '2020-01-07 08:30:15', 853344000061, 1000000000, '{"en":"Tea \"1\"","sizes":[1,0.5]}', '{"a":[null]}', '[]', NULL, NULL, 1751327999, '0000000a-0000-4000-8000-00000000000e');
INSERT INTO stock VALUES (3, 'x', 0.66666666666666663, 1, '0000000a-0000-4000-8000-000000000002', 'new', 7, 5, '0.10', '2015-12-10', '2020-02-02T03:04:05.006Z', '2020-01-07 16:30:15', 1706688000123, 2000000000, '{"en":"Tea \"2\"","sizes":[2,0.5]}', NULL, '["😀",null,"{\"x\"}"]', '[9007199254740991]', NULL, 1751327999, '0000000a-0000-4000-8000-00000000000e');
CREATE INDEX "by_lastGap" on "stock" ((case when kysely_computed_index_of(kysely_computed_reverse("name"), ' ') < 0 then -1 else (case when length(cast("name" as blob)) = length("name") then length(cast("name" as blob)) else kysely_computed_length("name") end - kysely_computed_index_of(kysely_computed_reverse("name"), ' ')) - 1 end));
CREATE INDEX "by_hasDigit" on "stock" ((kysely_computed_matches("name", '\d', '')));
CREATE INDEX "by_slug" on "stock" ((kysely_computed_replace_matches(kysely_computed_lower("name"), '[^a-z0-9]+', 'g', '-')));
CREATE INDEX "by_firstWord" on "stock" ((case when json_type('[' || replace(json_quote(replace("name", ' ', x'ff')), x'ff', '","') || ']', '$[0]') in ('text') then json_extract('[' || replace(json_quote(replace("name", ' ', x'ff')), x'ff', '","') || ']', '$[0]') end));
CREATE INDEX "by_isSold" on "stock" (((("state" collate binary) = 'sold')));
CREATE INDEX "by_label" on "stock" (((cast("serial" as text) || '/' || case when typeof("price") in ('text', 'null') then "price" when "price" = cast("price" as integer) then cast("price" as integer) || '.00' when abs("price") < 1e13 and cast(printf('%.2f', "price") as real) = "price" then printf('%.2f', "price") when abs("price") >= 1e15 then kysely_computed_number_text("price") when abs("price") < 1 and instr(kysely_computed_number_text("price"), 'e') > 0 then case when "price" < 0 then '-0.' else '0.' end || substr(hex(zeroblob(200)), 1, -cast(substr(kysely_computed_number_text("price"), instr(kysely_computed_number_text("price"), 'e') + 1) as integer) - 1) || trim(replace(substr(kysely_computed_number_text("price"), 1, instr(kysely_computed_number_text("price"), 'e') - 1), '.', ''), '-0') else kysely_computed_number_text("price") || substr('.00', length(kysely_computed_number_text("price")) - instr(kysely_computed_number_text("price"), '.') + 2) end)));
CREATE INDEX "by_gross" on "stock" (((cast("price" as real) * 2)));
CREATE INDEX "by_dayYear" on "stock" ((cast(strftime('%Y', strftime('%Y-%m-%dT%H:%M:%fZ', (cast(julianday("day") - 2440587.5 as integer) * 86400000) / 1000.0, 'unixepoch')) as integer)));
CREATE INDEX "by_plainHour" on "stock" ((cast(strftime('%H', "plain") as integer)));
CREATE INDEX "by_msYear" on "stock" ((cast(strftime('%Y', strftime('%Y-%m-%dT%H:%M:%fZ', "ms" / 1000.0, 'unixepoch')) as integer)));
CREATE INDEX "by_english" on "stock" ((case when json_type(case when json_valid("doc") then "doc" end, '$."en"') in ('text') then json_extract(case when json_valid("doc") then "doc" end, '$."en"') end));
CREATE INDEX "by_tagCount" on "stock" ((case when coalesce(json_type(case when json_valid("tags") then "tags" end, '$') in ('array'), 0) then coalesce(json_array_length(case when json_valid("tags") then "tags" end, '$'), 0) end));
CREATE TABLE "indexed"(
  id INT,
  lastGap,
  hasDigit,
  slug,
  firstWord,
  isSold,
  label,
  gross,
  dayYear INT,
  plainHour INT,
  msYear INT,
  english,
  tagCount
);
INSERT INTO indexed VALUES (1, 9, 1, 'stra-e-12-', 'Straße', 0, '9007199254740993/19.90', 39.8, 1815, 0, 1969, 'Tea "0"', 2);
INSERT INTO indexed VALUES (2, 5, 0, '-mile-zola', 'ÉMILE', 1, '-9223372036854775808/-0.50', -1.0, 1915, 8, 1997, 'Tea "1"', 0);
INSERT INTO indexed VALUES (3, -1, 0, 'x', 'x', 0, '7/5.00', 10.0, 2015, 16, 2024, 'Tea "2"', 3);
